units lj
run 100
#> error: deck.yaml:1: this is not a deck, which has keys such as box and potential. See 'mdrun init'.
