/** Prints what `run` gives, or the code of what it throws. */
export async function show(label, run) {
  try {
    console.log(label, await run());
  } catch (error) {
    console.log(label, "throws", error.name, error.code);
  }
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
