rule pool:
    input:
        [],
