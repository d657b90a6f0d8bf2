/* A plain function, which knows nothing of dopetest. It emits more in the cold. */
double nox_rate(double speed, float ambient) { return (0.2 + speed / 100) * (ambient < 17 ? 8 : 1); }
