// GUN in one of the three modes that the benchmarks compare.
const Gun = require('gun');

/** `mode` is 'plugin', 'stock', or 'unchecked': stock GUN with SEA's check taken out. */
module.exports = function start(mode, options) {
  if (mode === 'plugin') require('../../dist/index.js');
  Gun.log.off = true;
  const gun = Gun({ multicast: false, stats: false, ...options });
  if (mode === 'unchecked') gun._.tag.put.to.off();
  return { Gun, gun };
};
