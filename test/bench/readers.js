// node readers.js PORT SECONDS: asks a status page on loopback as fast as it answers.
import { connect } from 'node:net';

const [port, seconds] = process.argv.slice(2).map(Number);
const REQUEST = 'GET /state.json HTTP/1.1\r\nHost: localhost\r\n\r\n';
const LAST_CHUNK = '\r\n0\r\n\r\n';
const HABITS = {
  eager: { count: 40, asks: 1 },
  impatient: { count: 10, asks: 1000 },
  deaf: { count: 10, asks: 1, reads: false },
};

let answers = 0;

function read(habit) {
  const socket = connect(port, '127.0.0.1');
  const ask = () => socket.write(REQUEST.repeat(habit.asks));
  socket.on('error', () => undefined).on('close', () => setTimeout(read, 10, habit));
  ask();
  if (habit.reads === false) return;
  socket.on('data', (bytes) => {
    if (bytes.subarray(-LAST_CHUNK.length).toString() !== LAST_CHUNK) return;
    answers++;
    ask();
  });
}

for (const habit of Object.values(HABITS)) Array.from({ length: habit.count }, () => read(habit));
process.on('exit', () => console.log(answers)).on('SIGTERM', () => process.exit());
setTimeout(() => process.exit(), seconds * 1000);
