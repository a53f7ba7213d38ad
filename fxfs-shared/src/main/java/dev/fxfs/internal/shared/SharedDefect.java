package dev.fxfs.internal.shared;

import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Severity;

/** The findings that only a shared file system has. Scripts rely on their names. */
enum SharedDefect {
  STALE_CLAIM("stale-claim", Severity.ERROR),
  OBJECT_REFERENCES("object-references", Severity.ERROR),
  LEAKED_OBJECT("leaked-object", Severity.NOTICE),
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
