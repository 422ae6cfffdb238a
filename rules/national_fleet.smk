rule national_fleet:
    input:
        [],
