declare module 'jstat' {
  const jStat: { chisquare: { cdf(x: number, degreesOfFreedom: number): number } };
  export = jStat;
}
