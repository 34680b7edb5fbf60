/**
 * The server and the client of the control socket, a Unix socket that only its owner can use. A
 * request is one line of JSON, and the response is one or more lines of JSON.
 */
import { once } from 'node:events';
import { existsSync, lstatSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ReadlineParser } from '@serialport/parser-readline';
import { codeOf, Failure } from '../core/errors.js';
import { explainSystemError } from './system.js';
import { makePrivateFolder } from './private-folder.js';

/** Each role has its own socket name, because one user may run a bridge and an LNS together. */
const SOCKET_NAMES = { lac: 'control.sock', lns: 'lns.sock' };
/** The folders in which the packaged systemd units put the sockets. */
const SERVICE_FOLDERS = { lac: '/run/holdline', lns: '/run/holdline-lns' };
const MAX_PATH_BYTES = 103;
const MAX_REQUEST_BYTES = 4096;
const MAX_UNREAD_BYTES = 1024 * 1024;
const MAX_CLIENTS = 32;
const TIMEOUT_MS = 5000;

export type ControlRole = keyof typeof SOCKET_NAMES;

const userId = () => process.getuid?.() ?? 0;
const listenFailure = (message: string) => new Failure(message, { code: 'listen' });

export function defaultControlPath(role: ControlRole): string {
  const { RUNTIME_DIRECTORY, XDG_RUNTIME_DIR } = process.env;
  if (RUNTIME_DIRECTORY) return join(RUNTIME_DIRECTORY, SOCKET_NAMES[role]);
  return XDG_RUNTIME_DIR
    ? join(XDG_RUNTIME_DIR, 'holdline', SOCKET_NAMES[role])
    : join(tmpdir(), `holdline-${userId()}`, SOCKET_NAMES[role]);
}

/**
 * Returns whether the folder exists and only this user can write to it. In a shared /tmp, another
 * user could have created it first, and put a socket of their own there.
 */
function isPrivate(folder: string): boolean {
  try {
    const stats = lstatSync(folder);
    return stats.isDirectory() && stats.uid === userId() && !(stats.mode & 0o022);
  } catch {
    return false;
  }
}

const notPrivateMessage = (folder: string) =>
  `${folder} is not private to this user; remove it, or give --control`;

async function connectToPath(path: string): Promise<Socket> {
  const socket = connect({ path });
  await once(socket, 'connect');
  return socket.on('error', () => undefined).setTimeout(TIMEOUT_MS, () => socket.destroy());
}

async function removeIfStale(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) {
    throw listenFailure(`${path} exists and is not a socket; choose another --control`);
  }
  try {
    (await connectToPath(path)).destroy();
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') return rmSync(path);
    throw error;
  }
  throw listenFailure(`another holdline is using ${path}; give each its own --control`);
}

/** The connection on which a request arrived. */
export interface ControlClient {
  /** Sends the last line of the response, and closes the connection. */
  end(line: string): void;
  /** Removes the time limit, so that the connection stays open until the client closes it. */
  keepOpen(listener: { onDrain(): void; onClose(): void }): void;
  /** Sends a line without blocking. Returns false and drops it if too much output is unread. */
  send(line: string): boolean;
}

type OnRequest = (request: string, client: ControlClient) => void;

function serveClient(socket: Socket, onRequest: OnRequest): void {
  // This is not an idle timeout, which a client could avoid by sending a byte now and then.
  const deadline = setTimeout(() => socket.destroy(), TIMEOUT_MS);
  socket
    .on('error', () => undefined)
    .on('close', () => clearTimeout(deadline))
    .on('data', () => socket.bytesRead > MAX_REQUEST_BYTES && socket.destroy());
  socket.pipe(new ReadlineParser()).once('data', (request: string) => {
    if (socket.destroyed) return;
    onRequest(request, {
      end: (line) => void socket.end(`${line}\n`),
      keepOpen(listener) {
        clearTimeout(deadline);
        socket.on('drain', () => listener.onDrain()).on('close', () => listener.onClose());
      },
      send(line) {
        if (socket.writableLength > MAX_UNREAD_BYTES) return false;
        socket.write(`${line}\n`);
        return true;
      },
    });
  });
}

/** Listens on `customPath`, or on the role's default path. `close` removes the socket file. */
export async function serveControl(
  customPath: string | undefined,
  role: ControlRole,
  onRequest: OnRequest,
): Promise<{ path: string; close(): void }> {
  const path = customPath ?? defaultControlPath(role);
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) {
    throw listenFailure(
      `${path} is too long for a socket; keep --control within ${MAX_PATH_BYTES} bytes`,
    );
  }
  const clients = new Set<Socket>();
  const server = createServer((socket) => {
    clients.add(socket.on('close', () => clients.delete(socket)));
    serveClient(socket, onRequest);
  });
  server.maxConnections = MAX_CLIENTS;
  try {
    const folder = dirname(path);
    makePrivateFolder(folder);
    if (customPath === undefined && !isPrivate(folder)) {
      throw listenFailure(notPrivateMessage(folder));
    }
    await removeIfStale(path);
    // Set the socket's mode through the umask. With a chmod after `listen`, other users could
    // connect in between.
    const umask = process.umask(0o177);
    server.listen({ path });
    process.umask(umask);
    await once(server, 'listening');
  } catch (error) {
    throw error instanceof Failure
      ? error
      : listenFailure(`cannot listen on ${path}: ${explainSystemError(error)}`);
  }
  server.on('error', () => undefined);
  return {
    path,
    close() {
      server.close();
      for (const socket of clients) socket.destroy();
    },
  };
}

/** Selects the running holdline process that a command is sent to. */
export interface ControlTarget {
  control?: string | undefined;
  /** If neither `lns` nor `bridge` is set, the bridge is tried first and then the LNS. */
  lns?: boolean | undefined;
  bridge?: boolean | undefined;
}

/** Returns the sockets to try in turn. It skips this user's default folder unless that is private. */
function candidatePaths({ control, lns, bridge }: ControlTarget): string[] {
  if (control !== undefined) return [control];
  const roles: ControlRole[] = lns ? ['lns'] : bridge ? ['lac'] : ['lac', 'lns'];
  return roles.flatMap((role) => [
    ...[defaultControlPath(role)].filter((path) => isPrivate(dirname(path))),
    join(SERVICE_FOLDERS[role], SOCKET_NAMES[role]),
  ]);
}

function notListeningFailure({ control, lns }: ControlTarget): Failure {
  const path = control ?? defaultControlPath(lns ? 'lns' : 'lac');
  const folder = dirname(path);
  if (control === undefined && existsSync(folder) && !isPrivate(folder)) {
    return listenFailure(`no holdline runs as a service, and ${notPrivateMessage(folder)}`);
  }
  return new Failure(
    `no holdline is listening on ${path}; start "holdline ${lns ? 'lns' : 'run'}", or give its --control path`,
  );
}

async function connectToTarget(target: ControlTarget): Promise<Socket> {
  for (const path of candidatePaths(target)) {
    try {
      return await connectToPath(path);
    } catch (error) {
      // Stop at EACCES: the service is running, and a command meant for a bridge must not fall
      // through to an LNS.
      if (codeOf(error) !== 'EACCES') continue;
      throw new Failure(
        'the control socket belongs to another user; run this as that user, or with sudo',
      );
    }
  }
  throw notListeningFailure(target);
}

/**
 * Sends a request and yields each line of the response. Throws if no line arrives. The socket is
 * read only as fast as the lines are consumed. Aborting `signal` ends the iteration.
 */
export async function* sendControlRequest(
  target: ControlTarget,
  request: string,
  signal?: AbortSignal,
): AsyncGenerator<string, void> {
  const socket = await connectToTarget(target);
  signal?.addEventListener('abort', () => socket.destroy());
  socket.write(`${request}\n`);
  let partialLine = '';
  let answered = false;
  try {
    for await (const text of socket.setEncoding('utf8') as AsyncIterable<string>) {
      const lines = (partialLine + text).split('\n');
      partialLine = lines.pop() ?? '';
      answered ||= lines.length > 0;
      if (answered) socket.setTimeout(0);
      if (signal?.aborted) return;
      yield* lines;
    }
  } catch {
    // Treat a connection error like a normal close: the response ends here.
  }
  if (!answered && !signal?.aborted) {
    throw new Failure('holdline did not answer; check that it is still running');
  }
}
