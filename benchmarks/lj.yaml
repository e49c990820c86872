title: Lennard-Jones melt, as in LAMMPS's benchmark
units: lj
seed: 1
box: {lattice: fcc, species: Ar, cells: 20, density: 0.8442}
velocities: {temperature: 1.44}
potential:
  type: lennard-jones
  cutoff: 2.5
  truncation: plain
  parameters:
    Ar: {epsilon: 1, sigma: 1}
timestep: 0.005
steps: 100
output: {log: 100, trajectory: false, checkpoint: false, final: false}
