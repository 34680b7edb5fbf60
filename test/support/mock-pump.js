/**
 * Moves bytes through a port of serialport's mock binding. The product's pump needs a file
 * descriptor, which a mock does not have.
 */
export function mockPump(_path, port, listener) {
  let stopped = false;
  async function readAll() {
    const buffer = Buffer.alloc(4096);
    for (;;) {
      const { bytesRead } = await port.read(buffer, 0, buffer.length);
      if (stopped) return;
      listener.data(buffer.subarray(0, bytesRead));
    }
  }
  readAll().catch(({ message }) => stopped || listener.closed(message));
  return {
    write: (bytes) => (void port.write(bytes), true),
    cancelWrite: () => undefined,
    stop: () => (stopped = true),
  };
}
