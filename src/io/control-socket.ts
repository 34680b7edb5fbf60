/** A Unix socket, for its owner only, that answers one line of JSON with another, or with many. */
import { once } from 'node:events';
import { lstatSync, mkdirSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ReadlineParser } from '@serialport/parser-readline';
import { codeOf, Failure } from '../core/errors.js';
import { explain } from './system.js';

/** A bridge and an LNS may share a machine, and a user. */
const NAMES = { lac: 'control.sock', lns: 'lns.sock' };
/** Where the shipped systemd units put them. */
const SERVICE_FOLDERS = { lac: '/run/holdline', lns: '/run/holdline-lns' };
const MAX_PATH_BYTES = 103;
const MAX_REQUEST_BYTES = 4096;
const MAX_UNREAD_BYTES = 1024 * 1024;
const MAX_CLIENTS = 32;
const TIMEOUT_MS = 5000;

export type Role = keyof typeof NAMES;

const userId = () => process.getuid?.() ?? 0;
const cannotListen = (message: string) => new Failure(message, { code: 'listen' });

export function defaultControlPath(role: Role): string {
  const { RUNTIME_DIRECTORY, XDG_RUNTIME_DIR } = process.env;
  if (RUNTIME_DIRECTORY) return join(RUNTIME_DIRECTORY, NAMES[role]);
  return XDG_RUNTIME_DIR
    ? join(XDG_RUNTIME_DIR, 'holdline', NAMES[role])
    : join(tmpdir(), `holdline-${userId()}`, NAMES[role]);
}

/** In a shared /tmp, another user could have made the folder first. */
function checkPrivate(folder: string): void {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (stats && (!stats.isDirectory() || stats.uid !== userId() || stats.mode & 0o022)) {
    throw cannotListen(`${folder} is not private to this user; remove it, or give --control`);
  }
}

function guard(socket: Socket): Socket {
  return socket.on('error', () => undefined).setTimeout(TIMEOUT_MS, () => socket.destroy());
}

async function dial(path: string): Promise<Socket> {
  const socket = connect({ path });
  await once(socket, 'connect');
  return guard(socket);
}

async function removeIfStale(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) {
    throw cannotListen(`${path} exists and is not a socket; choose another --control`);
  }
  try {
    (await dial(path)).destroy();
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') return rmSync(path);
    throw error;
  }
  throw cannotListen(`another holdline is using ${path}; give each its own --control`);
}

/** Whoever has sent a request. */
export interface Client {
  /** Sends the last line. */
  end(line: string): void;
  /** Keeps the connection for as long as the client likes. */
  stay(listener: { caughtUp(): void; gone(): void }): void;
  /** Never waits. False when the client is too far behind to be sent more. */
  send(line: string): boolean;
}

type OnRequest = (request: string, client: Client) => void;

function serveClient(socket: Socket, onRequest: OnRequest): void {
  guard(socket).on('data', () => socket.bytesRead > MAX_REQUEST_BYTES && socket.destroy());
  socket.pipe(new ReadlineParser()).once('data', (request: string) => {
    if (socket.destroyed) return;
    onRequest(request, {
      end: (line) => void socket.end(`${line}\n`),
      stay(listener) {
        socket.setTimeout(0);
        socket.on('drain', () => listener.caughtUp()).on('close', () => listener.gone());
      },
      send(line) {
        if (socket.writableLength > MAX_UNREAD_BYTES) return false;
        socket.write(`${line}\n`);
        return true;
      },
    });
  });
}

/** Without a path, the default one. Closing removes the socket. */
export async function serveControl(
  given: string | undefined,
  role: Role,
  onRequest: OnRequest,
): Promise<{ path: string; close(): void }> {
  const path = given ?? defaultControlPath(role);
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) {
    throw cannotListen(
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
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    if (given === undefined) checkPrivate(dirname(path));
    await removeIfStale(path);
    // The socket takes its mode from the umask, and a chmod afterwards would leave a gap.
    const umask = process.umask(0o177);
    server.listen({ path });
    process.umask(umask);
    await once(server, 'listening');
  } catch (error) {
    throw error instanceof Failure
      ? error
      : cannotListen(`cannot listen on ${path}: ${explain(error)}`);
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

/** Which holdline a command is meant for. */
export interface Target {
  control?: string | undefined;
  /** With neither of these, the bridge if there is one, and else the LNS. */
  lns?: boolean | undefined;
  bridge?: boolean | undefined;
}

function placesOf({ control, lns, bridge }: Target): string[] {
  if (control !== undefined) return [control];
  checkPrivate(dirname(defaultControlPath('lac')));
  const roles: Role[] = lns ? ['lns'] : bridge ? ['lac'] : ['lac', 'lns'];
  return roles.flatMap((role) => [
    defaultControlPath(role),
    join(SERVICE_FOLDERS[role], NAMES[role]),
  ]);
}

async function reach(target: Target): Promise<Socket> {
  const places = placesOf(target);
  for (const path of places) {
    try {
      return await dial(path);
    } catch (error) {
      // A command for a bridge that is there must not go on to an LNS.
      if (codeOf(error) !== 'EACCES') continue;
      throw new Failure(
        'the control socket belongs to another user; run this as that user, or with sudo',
      );
    }
  }
  const command = target.lns ? 'lns' : 'run';
  throw new Failure(
    `no holdline is listening on ${places[0] ?? ''}; start "holdline ${command}", or give its --control path`,
  );
}

/**
 * The lines that come in answer, of which there is at least one. They are read no faster than they
 * are taken. `signal` ends them.
 */
export async function* askControl(
  target: Target,
  request: string,
  signal?: AbortSignal,
): AsyncGenerator<string, void> {
  const socket = await reach(target);
  signal?.addEventListener('abort', () => socket.destroy());
  socket.write(`${request}\n`);
  let rest = '';
  let answered = false;
  try {
    for await (const text of socket.setEncoding('utf8') as AsyncIterable<string>) {
      const lines = (rest + text).split('\n');
      rest = lines.pop() ?? '';
      answered ||= lines.length > 0;
      if (answered) socket.setTimeout(0);
      if (signal?.aborted) return;
      yield* lines;
    }
  } catch {
    // A broken connection ends the lines as a closed one does.
  }
  if (!answered && !signal?.aborted) {
    throw new Failure('holdline did not answer; check that it is still running');
  }
}
