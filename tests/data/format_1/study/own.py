def steady(problem, slots=1):
    return [[lit and slot < slots for slot in range(problem.slots)] for lit in problem.active]
