"""The engine that turns samples into results and events, one file a stage. It is no public interface."""
