/** A file to which whole records are appended. Used by the call log and the packet capture. */
export interface LogFile {
  readonly path: string;
  readonly size: number;
  readonly isRegular: boolean;
  read(position: number, length: number): Buffer;
  write(record: Buffer | string): boolean;
  prepend(head: Buffer): void;
  sync(): void;
}
