package dev.fxfs.internal.shared;

import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Severity;

/** The findings that only a shared file system has. Scripts rely on their names. */
enum SharedDefect {
  STALE_CLAIM("stale-claim", Severity.ERROR),
  FOREIGN_KEY("foreign-key", Severity.NOTICE),
  CHANGED_DURING_CHECK("changed-during-check", Severity.NOTICE);

  private final String label;
  private final Severity severity;

  SharedDefect(String label, Severity severity) {
    this.label = label;
    this.severity = severity;
  }

  Finding finding(String message) {
    return new Finding(label, severity, message, null);
  }
}
