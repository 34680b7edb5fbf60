/**
 * Lets the compiler check an option that is written out, and take one that is not. No plain type can
 * do both, as '5m' is a `string` too.
 */

/** False for `string`, `number` and patterns such as `${number}m`, which may hold anything. */
type IsLiteral<Value extends PropertyKey> =
  Partial<Record<Value, true>> extends Record<Value, true | undefined> ? false : true;

/** `Value` if it may be right, and else what would be, for the compiler's message. */
type Checked<Value, Right> = Value extends Right
  ? Value
  : Value extends string | number
    ? IsLiteral<Value> extends false
      ? Value
      : Lowercase<`${Value}`> extends Right
        ? Value
        : Right
    : Value extends readonly unknown[]
      ? readonly Checked<Value[number], Exclude<Right, readonly unknown[] | undefined>>[]
      : Right;

export type CheckedOptions<Given, Strict> = {
  [Key in keyof Given]: Key extends keyof Strict ? Checked<Given[Key], Strict[Key]> : never;
};
