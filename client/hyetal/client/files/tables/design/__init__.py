"""Design tables: depths by duration and return period."""
