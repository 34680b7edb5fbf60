// Usage: node readers.js PORT SECONDS
//
// Floods a status page on loopback with requests, and prints the number of responses on exit.
import { connect } from 'node:net';

const [port, seconds] = process.argv.slice(2).map(Number);
const REQUEST = 'GET /state.json HTTP/1.1\r\nHost: localhost\r\n\r\n';
const LAST_CHUNK = '\r\n0\r\n\r\n';
const HABITS = {
  sequential: { count: 40, pipelineDepth: 1 },
  pipelining: { count: 10, pipelineDepth: 1000 },
  nonReading: { count: 10, pipelineDepth: 1, reads: false },
};

let responses = 0;

function read(habit) {
  const socket = connect(port, '127.0.0.1');
  const ask = () => socket.write(REQUEST.repeat(habit.pipelineDepth));
  socket.on('error', () => undefined).on('close', () => setTimeout(read, 10, habit));
  ask();
  if (habit.reads === false) return;
  socket.on('data', (bytes) => {
    if (bytes.subarray(-LAST_CHUNK.length).toString() !== LAST_CHUNK) return;
    responses++;
    ask();
  });
}

for (const habit of Object.values(HABITS)) Array.from({ length: habit.count }, () => read(habit));
process.on('exit', () => console.log(responses)).on('SIGTERM', () => process.exit());
setTimeout(() => process.exit(), seconds * 1000);
