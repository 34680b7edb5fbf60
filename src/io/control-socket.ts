/** A Unix socket, for its owner only, that answers one line of JSON with another. */
import { once } from 'node:events';
import { lstatSync, mkdirSync, rmSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ReadlineParser } from '@serialport/parser-readline';
import { codeOf, Failure } from '../core/errors.js';
import { explain } from './system.js';

const NAME = 'control.sock';
/** Where the shipped systemd unit puts it. */
const SERVICE_PATH = join('/run/holdline', NAME);
const MAX_PATH_BYTES = 103;
const MAX_REQUEST_BYTES = 4096;
const MAX_CLIENTS = 32;
const TIMEOUT_MS = 5000;

const userId = () => process.getuid?.() ?? 0;

export function defaultControlPath(): string {
  const { RUNTIME_DIRECTORY, XDG_RUNTIME_DIR } = process.env;
  if (RUNTIME_DIRECTORY) return join(RUNTIME_DIRECTORY, NAME);
  return XDG_RUNTIME_DIR
    ? join(XDG_RUNTIME_DIR, 'holdline', NAME)
    : join(tmpdir(), `holdline-${userId()}`, NAME);
}

/** In a shared /tmp, another user could have made the folder first. */
function checkPrivate(folder: string): void {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (stats && (!stats.isDirectory() || stats.uid !== userId() || stats.mode & 0o022)) {
    throw new Failure(`${folder} is not private to this user; remove it, or give --control`);
  }
}

async function dial(path: string): Promise<Socket> {
  const socket = connect({ path });
  await once(socket, 'connect');
  return socket.on('error', () => undefined).setTimeout(TIMEOUT_MS, () => socket.destroy());
}

async function removeIfStale(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) {
    throw new Failure(`${path} exists and is not a socket; choose another --control`);
  }
  try {
    (await dial(path)).destroy();
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') return rmSync(path);
    throw error;
  }
  throw new Failure(`another holdline is using ${path}; give each its own --control`);
}

function serveClient(socket: Socket, answer: (request: string) => string): void {
  socket.on('error', () => undefined).setTimeout(TIMEOUT_MS, () => socket.destroy());
  socket.on('data', () => socket.bytesRead > MAX_REQUEST_BYTES && socket.destroy());
  socket.pipe(new ReadlineParser()).once('data', (request: string) => {
    if (!socket.destroyed) socket.end(`${answer(request)}\n`);
  });
}

/** Without a path, the default one. Closing the server removes the socket. */
export async function serveControl(
  given: string | undefined,
  answer: (request: string) => string,
): Promise<Server> {
  const path = given ?? defaultControlPath();
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) {
    throw new Failure(
      `${path} is too long for a socket; keep --control within ${MAX_PATH_BYTES} bytes`,
    );
  }
  const server = createServer((socket) => serveClient(socket.unref(), answer));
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
      : new Failure(`cannot listen on ${path}: ${explain(error)}`);
  }
  return server.on('error', () => undefined);
}

async function reachBridge(given: string | undefined): Promise<Socket> {
  const path = given ?? defaultControlPath();
  if (given === undefined) checkPrivate(dirname(path));
  try {
    return await dial(path).catch((error: unknown) => {
      if (given !== undefined) throw error;
      return dial(SERVICE_PATH);
    });
  } catch (error) {
    throw new Failure(
      codeOf(error) === 'EACCES'
        ? 'the control socket belongs to another user; run this as that user, or with sudo'
        : `no holdline is listening on ${path}; start "holdline run", or give its --control path`,
    );
  }
}

export async function askControl(given: string | undefined, request: string): Promise<string> {
  const socket = await reachBridge(given);
  socket.write(`${request}\n`);
  return new Promise((resolve, reject) => {
    socket.pipe(new ReadlineParser()).once('data', resolve);
    socket.on('close', () =>
      reject(new Failure('the bridge did not answer; check that it is still running')),
    );
  });
}
