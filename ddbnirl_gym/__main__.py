from ddbnirl_gym.cli import main

raise SystemExit(main())
