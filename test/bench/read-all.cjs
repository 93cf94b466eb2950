/** Resolves with the seconds until `count` fields have reached a listener. It also runs in the browser. */
module.exports = function readAll(gun, souls, count) {
  const began = performance.now();
  const seen = new Set();
  return new Promise((resolve) => {
    for (const soul of souls) {
      const fields = gun.get(soul).map();
      fields.on(
        (_, key) => seen.add(soul + key).size === count && resolve((performance.now() - began) / 1000),
      );
    }
  });
};
