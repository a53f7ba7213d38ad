package dev.fxfs.internal.replica;

import java.time.Instant;
import java.util.UUID;

/**
 * A replica's published state.
 *
 * @param fileSystem the one that sent it
 * @param taken when the volume had this state, by the sender's clock
 * @param deviceBytes a size of device that is sure to hold it
 * @param storedBytes what it takes in the cluster, without keys and the cluster's own copies
 */
public record ReplicaInfo(
    UUID fileSystem,
    String volume,
    String label,
    long generation,
    Instant taken,
    long deviceBytes,
    long storedBytes,
    boolean encrypted,
    boolean transferUnderWay) {}
