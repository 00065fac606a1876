// For controls that fire faster than the server answers.

/**
 * Runs `work` one call at a time. Calls that come meanwhile are served by one more run, so the
 * picture follows a slider while it moves, and no layout is abandoned half done.
 */
export function paced(work) {
  let running = null;
  let again = false;
  async function run() {
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      running = null;
    }
  }
  return () => {
    again = true;
    return (running ??= run());
  };
}
