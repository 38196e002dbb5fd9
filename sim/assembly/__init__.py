"""From a scenario to the models, the plan, the users and the plug-ins."""
