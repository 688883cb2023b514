"""Everything that Covey keeps in Redis. Import the module that you need: this one stays empty."""
