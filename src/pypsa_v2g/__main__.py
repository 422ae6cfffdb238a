from pypsa_v2g.cli import main

raise SystemExit(main())
