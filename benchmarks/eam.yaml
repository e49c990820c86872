title: Copper with EAM, as in LAMMPS's benchmark
units: metal
seed: 1
box: {lattice: fcc, species: Cu, cells: 20, a: 3.615}
species: {Cu: {mass: 63.55}}
velocities: {temperature: 1600}
potential: {type: eam, file: Cu_u3.eam}   # the benchmark copies it from the lammps wheel
timestep: 5 fs
steps: 100
output: {log: 100, trajectory: false, checkpoint: false, final: false}
