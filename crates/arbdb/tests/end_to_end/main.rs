//! Arb from XML to answers, through its public API, in every configuration.

mod configuration;
mod corpus;
mod paper;
mod random;
mod real_data;
