prior: prior.npz
thresholds: {high: 60}
