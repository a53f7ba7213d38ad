package dev.fxfs.internal.fsck;

import java.util.List;
import java.util.stream.Stream;

/**
 * What a check or a repair found.
 *
 * @param files the objects that have a name and are no directories
 * @param directories the roots of volumes included
 * @param bytes the sum of the sizes of the files
 * @param repaired whether the device was changed
 */
public record Report(
    List<Finding> findings, long files, long directories, long bytes, boolean repaired) {
  /** Whether nothing was found but notices. */
  public boolean isClean() {
    return findings.stream().allMatch(finding -> finding.severity() == Severity.NOTICE);
  }

  /** Whether a check found anything, or a repair found bad data or a lost key, which remain. */
  public boolean hasUncorrected() {
    return repaired
        ? Stream.of(Defect.values())
            .filter(defect -> !defect.isCorrectable())
            .anyMatch(defect -> findings.stream().anyMatch(found -> found.is(defect)))
        : !isClean();
  }

  Report asRepaired() {
    return new Report(findings, files, directories, bytes, true);
  }
}
