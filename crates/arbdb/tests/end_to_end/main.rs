//! Arb from XML to answers, through its public API, in every configuration.

mod configuration;
mod corpus;
mod paper;
mod random;
mod random_variables;
mod random_xpath;
mod real_data;
mod xpath_generator;
