#> error: deck.yaml: this is not a deck, which has keys such as box and potential. See 'mdrun init'.
