package dev.fxfs.internal.store.commit;

import java.time.Duration;

/**
 * When maintenance is due.
 *
 * @param memtableBytes records in memory that start a flush; at twice this, writers wait for it
 * @param background false to do everything on the callers' threads, in a repeatable order
 */
public record MaintenanceOptions(
    long memtableBytes, Duration commitInterval, boolean background, MaintenanceSteps steps) {}
