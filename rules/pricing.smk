rule pricing:
    input:
        [],
