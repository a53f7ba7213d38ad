package dev.fxfs.internal.shared;

import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import org.jspecify.annotations.Nullable;

/** Judges one directory entry that has passed its checksum. */
final class EntryAudit {
  private final Audit audit;
  private final byte[] key;
  private final DirectoryEntry entry;
  private final long directory;

  EntryAudit(Audit audit, byte[] key, DirectoryEntry entry) {
    this.audit = audit;
    this.key = key;
    this.entry = entry;
    directory = Scope.ENTRY.first(key);
  }

  /** Takes the inode that it leads to, if the check has seen that. */
  void check(@Nullable Node child) {
    long id = entry.inode();
    if (child == null) {
      // If anything is left of the inode, it is rebuilt and keeps its name.
      audit.confirm(
          finding(Defect.DANGLING_ENTRY, "leads to inode " + id + ", which is missing"),
          records ->
              isStillThere(records)
                  && !records.exists(Scope.INODE.key(id))
                  && (records.exists(Scope.CHORE.key(id)) || !Mending.hasContents(records, id)),
          records -> new Mending(audit, records).removeEntry(key));
    } else if (child.inode.type() != entry.type()) {
      rewrite(finding(Defect.ENTRY_KIND, "has the wrong type"), child);
    } else if (audit.superblock.cookieOf(entry.name()) != entry.cookie()) {
      rewrite(finding(Defect.NAME_HASH, "is not where its hash says"), child);
    }
  }

  private void rewrite(Finding finding, Node child) {
    audit.confirm(
        finding,
        this::isStillThere,
        records -> {
          new Mending(audit, records).removeEntry(key);
          Entries entries = new Entries(records, audit.superblock);
          if (!records.exists(entries.keyOf(directory, entry.name()))) {
            entries.add(directory, entry.name(), child.id(), child.inode.type());
          }
        });
  }

  private boolean isStillThere(Records records) {
    records.want(Scope.INODE.key(entry.inode()));
    return entry.equals(records.getIfWhole(key, in -> Entries.decode(key, in)));
  }

  private Finding finding(Defect defect, String problem) {
    return Audit.finding(
        defect, "'" + entry.name() + "' in directory " + directory + " " + problem);
  }
}
