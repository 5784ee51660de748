// Integrate exp(Σ weight · log density), from the tables that _tables.py describes.
// The line is cut into cells on which the integrand is tame, and a Gauss rule does each.

// Cells this far below the peak, in log units, hold no mass worth counting.
const NEGLIGIBLE = 55;

function chebyshev(series, t) {
  let [b, c] = [0, 0];
  for (let k = series.length - 1; k > 0; k--) {
    const a = series[k] + 2 * t * b - c;
    c = b;
    b = a;
  }
  return series[0] + t * b - c;
}

// The weighted sum of series, or null if one with any weight is absent.
function combine(rows, weights) {
  const sum = [];
  for (const [i, weight] of weights.entries()) {
    if (weight === 0) continue;
    if (rows[i] === null) return null;
    rows[i].forEach((term, k) => (sum[k] = (sum[k] ?? 0) + weight * term));
  }
  return sum;
}

const theta = (piece, u) => piece.anchor + piece.sign * Math.exp(u);

// `rule` has its nodes on [0, 1], with the two ends added at weight zero.
function makeCell(piece, low, high, rule) {
  const u = rule.nodes.map((node) => low + node * (high - low));
  const half = (piece.high - piece.low) / 2;
  const logs = u.map((v) => chebyshev(piece.series, (v - piece.low) / half - 1));
  return { piece, low, high, u, logs };
}

// Halve cells until both the mass and the first moment are resolved.
function refine(pieces, rule, powers, window) {
  const peaks = powers.map(() => -Infinity);
  const done = [];
  let cells = pieces.map((piece) => makeCell(piece, piece.low, piece.high, rule));
  while (cells.length) {
    for (const cell of cells) {
      cell.ranges = powers.map((power, j) => {
        const values = cell.logs.map((log, k) => log + power * cell.u[k]);
        const top = Math.max(...values);
        peaks[j] = Math.max(peaks[j], top);
        return [top, top - Math.min(...values)];
      });
    }
    cells = cells.flatMap((cell) => {
      const { piece, low, high, ranges } = cell;
      // A peak may hide between the nodes, but only by a part of the cell's range.
      const depths = ranges.map(([top, range], j) => peaks[j] - top - 0.1 * range);
      if (depths.every((depth) => depth > NEGLIGIBLE)) return [];
      const steep = ranges.some(
        ([, range], j) => depths[j] <= NEGLIGIBLE && range > (depths[j] < 6 ? 1.5 : 6),
      );
      const ends = [low, high].map((u) => Math.min(Math.max(theta(piece, u), window[0]), window[1]));
      const coarse = Math.abs(ends[1] - ends[0]) > (window[1] - window[0]) / 10;
      if (!(steep || coarse) || high - low < 1e-12 * (1 + Math.abs(low))) {
        done.push(cell);
        return [];
      }
      const middle = (low + high) / 2;
      return [makeCell(piece, low, middle, rule), makeCell(piece, middle, high, rule)];
    });
  }
  return done;
}

// The normalised product, or null if it has no mass.
function integrate(table, rule, weights, window) {
  const pieces = table.pieces
    .map((piece) => ({ ...piece, series: combine(piece.rows, weights) }))
    .filter((piece) => piece.series);
  // A tail like θ^slope has a mean only if the slope is below −2.
  const hasMean = !pieces.some((p) => p.tail && (2 * p.series[1]) / (p.high - p.low) > -2.0001);
  const cells = refine(pieces, rule, hasMean ? [1, 2] : [1], window);
  table.atoms.forEach((x, i) => {
    const logs = combine(table.logs[i].map((log) => (log === null ? null : [log])), weights);
    if (logs) cells.push({ x: [x], logs, logMasses: logs });
  });
  if (!cells.length) return null;

  let peak = -Infinity;
  for (const cell of cells) {
    if (cell.piece) {
      cell.x = cell.u.map((u) => theta(cell.piece, u));
      cell.logMasses = logMasses(cell, rule);
    }
    peak = Math.max(peak, ...cell.logMasses);
  }
  for (const cell of cells) cell.mass = sumExp(cell.logMasses, peak);
  const total = cells.reduce((sum, cell) => sum + cell.mass, 0);
  const logTotal = peak + Math.log(total);
  cells.sort((a, b) => a.x[0] + a.x.at(-1) - (b.x[0] + b.x.at(-1)) || 0);

  let [mean, entropy] = [0, 0];
  for (const cell of cells) {
    cell.mass /= total;
    mean += cell.mass * (cell.piece ? cell.piece.anchor : cell.x[0]);
    cell.logMasses.forEach((logMass, k) => {
      entropy -= Math.exp(logMass - logTotal) * (cell.logs[k] - logTotal);
      if (cell.piece) mean += cell.piece.sign * Math.exp(logMass - logTotal + cell.u[k]);
    });
  }
  return {
    logTotal,
    entropy,
    mean: hasMean ? mean : NaN,
    quantile: (p) => quantile(cells, rule, logTotal, p),
    points: () => cells.flatMap((cell) => cellPoints(cell, logTotal)),
  };
}

const sumExp = (logs, shift) => logs.reduce((sum, log) => sum + Math.exp(log - shift), 0);

function logMasses({ low, high, u, logs }, rule) {
  return logs.map((log, k) => log + u[k] + Math.log(rule.weights[k] * (high - low)));
}

function cellPoints(cell, logTotal) {
  const points = cell.x.map((x, k) => [x, Math.exp(cell.logs[k] - logTotal)]);
  return cell.piece?.sign < 0 ? points.reverse() : points;
}

function quantile(cells, rule, logTotal, p) {
  const cell = cells.find((each) => (p -= each.mass) <= 1e-9 * !each.piece) ?? cells.at(-1);
  if (!cell.piece) return cell.x[0];
  // −p is now the mass in this cell above the quantile.
  const wanted = cell.piece.sign > 0 ? cell.mass + p : -p;
  let { low, high } = cell;
  for (let step = 0; step < 45; step++) {
    const middle = (low + high) / 2;
    const part = logMasses(makeCell(cell.piece, cell.low, middle, rule), rule);
    if (sumExp(part, logTotal) < wanted) low = middle;
    else high = middle;
  }
  return theta(cell.piece, low);
}
