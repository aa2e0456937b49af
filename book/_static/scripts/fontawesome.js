// This file replaces the theme's 1.5 MB of icons. Its icon font draws the few that we show.
