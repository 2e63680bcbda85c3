/**
 * Text that deflate may refer back to, so that even one message's metadata shrinks. It is part of
 * protocol version 1: a change to one byte of it needs a new version.
 */
export const DICTIONARY = Buffer.from(
  '{"format":1,"nodeId":"","versions":{"startTime":,"info":1,"path":1,"progress":1,' +
    '"preferences":1,"areas":1,"classifier":1},"parts":{"info":{"team":"","mission":"",' +
    '"role":"","userIds":[]},"path":{"id":"","type":1,"probability":1,"waypoints":[]},' +
    '"progress":{"status":"PATH_IN_TRANSIT","ON_WAY_POINT","PATH_UNSET","currentWaypoint":0,' +
    '"position":{},"closestPoint":{}},"preferences":{"threshold":,"weights":{"coordinate":1,' +
    '"time":1,"expiration":1,"importance":1,"sourceReliability":1,"informationContent":1,' +
    '"prediction":1,"target":1},"strictTarget":false,"considerFutureSegments":true,' +
    '"usefulDistance":1000,"usefulDistanceByType":{},"rangesOfInfluence":{},"policies":[],' +
    '"qualifiers":[]},"areas":[],"classifier":null}}' +
    '"targetId":"","targetRole":"","targetTeam":"","relevantMissions":"","description":"",' +
    '"applicationMetadata":"","location":{"leftUpperLatitude":,"leftUpperLongitude":,' +
    '"rightLowerLatitude":,"rightLowerLongitude":,"radius":,"dataName":"",' +
    '"dataFormat":"x-dspro/x-soi-track","application/json","text/plain","image/jpeg",' +
    '"expirationTime":,"referredDataObjectId":"","referredDataInstanceId":"",' +
    '{"latitude":,"longitude":,"importance":,"sourceTimestamp":1DSPro.',
);
