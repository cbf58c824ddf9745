// Stands in for node:test inside a worker. It collects the tests, which support/worker.ts then runs one by one.

export const tests = [];
const path = [];
let setUps = [];

export function describe(name, ...rest) {
  const outer = setUps;
  path.push(name);
  rest.at(-1)();
  path.pop();
  setUps = outer;
}

/** Runs ahead of the first of the tests that follow it in its group. */
export function before(setUp) {
  let done = false;
  const once = async () => {
    if (!done) await setUp();
    done = true;
  };
  setUps = [...setUps, once];
}

export function test(name, ...rest) {
  const body = rest.pop();
  tests.push({ part: path[0], name: [...path.slice(1), name].join(": "), skip: rest[0]?.skip, setUps, body });
}

/** Returns the error that a test ended in, in a form that JSON keeps, or null. */
export async function outcomeOf({ setUps, body }) {
  const cleanUps = [];
  try {
    for (const setUp of setUps) await setUp();
    await body({ after: (cleanUp) => cleanUps.push(cleanUp), diagnostic() {} });
    return null;
  } catch (error) {
    const { name, code, message = `${error}`, stack, cause } = error;
    return { name, code, message, stack, cause: cause?.message };
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}
