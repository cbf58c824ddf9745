/** For the `skip` option of a slow test. `npm test` sets QUICK unless it is given `--full` or a path. */
export const fullOnly = process.env.QUICK ? "run: npm test -- --full" : false;
