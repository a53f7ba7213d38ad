package dev.fxfs.internal.shared;

import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import org.jspecify.annotations.Nullable;

/** Checks one directory entry that has passed its checksum. */
final class DirentCheck {
  private final CheckRun run;
  private final byte[] key;
  private final DirectoryEntry entry;
  private final long directory;

  DirentCheck(CheckRun run, byte[] key, DirectoryEntry entry) {
    this.run = run;
    this.key = key;
    this.entry = entry;
    directory = KeyKind.ENTRY.first(key);
  }

  /** {@code child} is the entry's inode, or null if the scan found it missing or damaged. */
  void check(@Nullable KvInode child) {
    long id = entry.inode();
    if (child == null) {
      // If anything is left of the inode, it is rebuilt and keeps its name.
      run.confirm(
          finding(Defect.DANGLING_ENTRY, "leads to inode " + id + ", which is missing"),
          records ->
              isStillThere(records)
                  && !records.exists(KeyKind.INODE.key(id))
                  && (records.exists(KeyKind.CLEANUP.key(id))
                      || !SharedRepair.hasContents(records, id)),
          records -> new SharedRepair(run, records).removeEntry(key));
    } else if (child.inode.type() != entry.type()) {
      rewrite(finding(Defect.ENTRY_KIND, "has the wrong type"), child);
    } else if (run.superblock.cookieOf(entry.name()) != entry.cookie()) {
      rewrite(finding(Defect.NAME_HASH, "is not where its hash says"), child);
    }
  }

  private void rewrite(Finding finding, KvInode child) {
    run.confirm(
        finding,
        this::isStillThere,
        records -> {
          new SharedRepair(run, records).removeEntry(key);
          Dirents entries = new Dirents(records, run.superblock);
          if (!records.exists(entries.keyOf(directory, entry.name()))) {
            entries.add(directory, entry.name(), child.id(), child.inode.type());
          }
        });
  }

  private boolean isStillThere(KvRecords records) {
    records.prefetch(KeyKind.INODE.key(entry.inode()));
    return entry.equals(Dirents.readIfIntact(records, key));
  }

  private Finding finding(Defect defect, String problem) {
    return CheckRun.finding(
        defect, "'" + entry.name() + "' in directory " + directory + " " + problem);
  }
}
