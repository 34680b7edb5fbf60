// Usage: node readers.js PORT SECONDS
//
// Floods a status page on loopback with requests, and prints the number of responses on exit.
import { connect } from 'node:net';

const [port, seconds] = process.argv.slice(2).map(Number);
const REQUEST = 'GET /state.json HTTP/1.1\r\nHost: localhost\r\n\r\n';
const LAST_CHUNK = '\r\n0\r\n\r\n';
const READER_KINDS = {
  sequential: { count: 40, pipelineDepth: 1 },
  pipelining: { count: 10, pipelineDepth: 1000 },
  nonReading: { count: 10, pipelineDepth: 1, reads: false },
};

let responses = 0;

function startReader(kind) {
  const socket = connect(port, '127.0.0.1');
  const sendRequests = () => socket.write(REQUEST.repeat(kind.pipelineDepth));
  socket.on('error', () => undefined).on('close', () => setTimeout(startReader, 10, kind));
  sendRequests();
  if (kind.reads === false) return;
  socket.on('data', (bytes) => {
    if (bytes.subarray(-LAST_CHUNK.length).toString() !== LAST_CHUNK) return;
    responses++;
    sendRequests();
  });
}

for (const kind of Object.values(READER_KINDS)) {
  Array.from({ length: kind.count }, () => startReader(kind));
}
process.on('exit', () => console.log(responses)).on('SIGTERM', () => process.exit());
setTimeout(() => process.exit(), seconds * 1000);
