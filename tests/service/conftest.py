from tests.support.configured import light_files, open_desk
from tests.support.mail import certificate, mail
from tests.support.processes import spawn

__all__ = ["certificate", "light_files", "mail", "open_desk", "spawn"]
