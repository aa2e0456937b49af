// The filter's two steps, for the playgrounds. The sensor reads the first entry of the state.

const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

export function predict({ m, P }, A, Q) {
  const AP = A.map((row) => P.map((column) => dot(row, column))); // P is symmetric
  return {
    m: A.map((row) => dot(row, m)),
    P: AP.map((row, i) => A.map((other, j) => dot(row, other) + Q[i][j])),
  };
}

export function update({ m, P }, y, R) {
  const S = P[0][0] + R;
  const K = P.map((row) => row[0] / S);
  return {
    K,
    m: m.map((value, i) => value + K[i] * (y - m[0])),
    P: P.map((row, i) => row.map((value, j) => value - K[i] * S * K[j])),
  };
}

// The radius, in standard deviations, that holds 95% of a Gaussian in the plane.
export const RADIUS_95 = Math.sqrt(-2 * Math.log(0.05));

export function outline({ m, P }) {
  const a = Math.sqrt(P[0][0]);
  const b = P[1][0] / a;
  const c = Math.sqrt(P[1][1] - b * b);
  const angles = Array.from({ length: 61 }, (_, i) => (i * Math.PI) / 30);
  return {
    x: angles.map((t) => m[0] + RADIUS_95 * a * Math.cos(t)),
    y: angles.map((t) => m[1] + RADIUS_95 * (b * Math.cos(t) + c * Math.sin(t))),
  };
}
