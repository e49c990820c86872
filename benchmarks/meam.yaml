title: Nickel with MEAM, as in LAMMPS's benchmark
units: metal
seed: 1
box: {lattice: fcc, species: Ni, cells: 20, a: 3.52}
species: {Ni: {mass: 58.71}}
velocities: {temperature: 1600}
potential: {type: meam, library: library.meam, file: Ni.meam, elements: [Ni4]}   # from the lammps wheel
timestep: 5 fs
steps: 100
output: {log: 100, trajectory: false, checkpoint: false, final: false}
