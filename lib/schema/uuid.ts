import { hex } from "./bytes.ts";

/** Returns a generator of UUIDv7s. They sort in creation order, even within a millisecond or if the clock goes back. */
export function uuidMaker(): () => string {
  let time = 0;
  let counter = 0;
  return () => {
    const now = Date.now();
    if (now > time || ++counter > 0xfff) {
      time = Math.max(now, time + 1);
      counter = 0;
    }
    // crypto.randomUUID is not used, because browsers provide it only on HTTPS pages.
    const random = crypto.getRandomValues(new Uint8Array(8));
    random[0] = ((random[0] as number) & 0x3f) | 0x80;
    const digits = `${time.toString(16).padStart(12, "0")}${(0x7000 + counter).toString(16)}${hex(random)}`;
    return digits.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  };
}
