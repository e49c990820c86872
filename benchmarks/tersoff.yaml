title: Tersoff silicon, as in LAMMPS's benchmark
units: metal
seed: 1
box: {lattice: diamond, species: Si, cells: [20, 20, 10], a: 5.431}
species: {Si: {mass: 28.06}}
velocities: {temperature: 1000}
potential: {type: tersoff, file: Si.tersoff}   # the benchmark copies it from the lammps wheel
timestep: 1 fs
steps: 100
output: {log: 100, trajectory: false, checkpoint: false, final: false}
