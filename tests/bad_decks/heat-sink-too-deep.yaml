box: {lattice: fcc, species: Cu, a: 3.6, cells: 3, periodic: xy}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
heat_sink: {fixed_layers: 4, damped_layers: 4}
#> error: deck.yaml:6: heat_sink.damped_layers: the sink needs 8 layers, but along z the atoms form 6. Use fewer, or select groups by height for 'fixed' and 'thermostat.group'.
