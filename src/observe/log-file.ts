/** What the call log and the packet capture need from a file that grows by whole records. */
export interface LogFile {
  readonly path: string;
  readonly size: number;
  readonly isRegular: boolean;
  read(position: number, length: number): Buffer;
  write(record: Buffer | string): boolean;
  prepend(head: Buffer): void;
  sync(): void;
}
