"""Where subproblems are answered: in this process, by local workers, or on an executor.

``dispatcher_for`` gives the ``Dispatcher`` that the options ask for. Private.
"""

from ._choice import dispatcher_for
