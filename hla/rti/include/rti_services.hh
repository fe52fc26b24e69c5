// Part of RTI.hh: what a federate asks of the RTI.

class RTIambassador {
public:
    typedef RTI::FederateAmbassadorPtr FederateAmbassadorPtr;

    RTIambassador();
    ~RTIambassador();
    RTIambassador(const RTIambassador&) = delete;
    RTIambassador& operator=(const RTIambassador&) = delete;

    // Each tick delivers callbacks and says whether more are ready. This one never waits.
    Boolean tick();
    // Waits up to `minimum` seconds for a callback, and starts no further one after `maximum`.
    Boolean tick(TickTime minimum, TickTime maximum);
    // Waits for one callback.
    Boolean tick2();
    Boolean __tick_kernel(Boolean multiple, TickTime minimum, TickTime maximum);

    // Federation management
    void createFederationExecution(const char* federation, const char* fedFile);
    void destroyFederationExecution(const char* federation);
    FederateHandle joinFederationExecution(const char* federate, const char* federation,
                                           FederateAmbassadorPtr ambassador);
    void resignFederationExecution(ResignAction action);
    void registerFederationSynchronizationPoint(const char* label, const char* tag);
    void registerFederationSynchronizationPoint(const char* label, const char* tag,
                                                const FederateHandleSet& federates);
    void synchronizationPointAchieved(const char* label);
    void requestFederationSave(const char* label);
    void requestFederationSave(const char* label, const FedTime& time);
    void federateSaveBegun();
    void federateSaveComplete();
    void federateSaveNotComplete();
    void requestFederationRestore(const char* label);
    void federateRestoreComplete();
    void federateRestoreNotComplete();

    // Declaration management
    void publishObjectClass(ObjectClassHandle objectClass, const AttributeHandleSet& attributes);
    void unpublishObjectClass(ObjectClassHandle objectClass);
    void publishInteractionClass(InteractionClassHandle interaction);
    void unpublishInteractionClass(InteractionClassHandle interaction);
    void subscribeObjectClassAttributes(ObjectClassHandle objectClass,
                                        const AttributeHandleSet& attributes,
                                        Boolean active = RTI_TRUE);
    void unsubscribeObjectClass(ObjectClassHandle objectClass);
    void subscribeInteractionClass(InteractionClassHandle interaction, Boolean active = RTI_TRUE);
    void unsubscribeInteractionClass(InteractionClassHandle interaction);

    // Object management
    ObjectHandle registerObjectInstance(ObjectClassHandle objectClass);
    ObjectHandle registerObjectInstance(ObjectClassHandle objectClass, const char* name);
    void updateAttributeValues(ObjectHandle object, const AttributeHandleValuePairSet& values,
                               const char* tag);
    EventRetractionHandle updateAttributeValues(ObjectHandle object,
                                                const AttributeHandleValuePairSet& values,
                                                const FedTime& time, const char* tag);
    void sendInteraction(InteractionClassHandle interaction,
                         const ParameterHandleValuePairSet& values, const char* tag);
    EventRetractionHandle sendInteraction(InteractionClassHandle interaction,
                                          const ParameterHandleValuePairSet& values,
                                          const FedTime& time, const char* tag);
    void deleteObjectInstance(ObjectHandle object, const char* tag);
    EventRetractionHandle deleteObjectInstance(ObjectHandle object, const FedTime& time,
                                               const char* tag);
    void localDeleteObjectInstance(ObjectHandle object);
    void changeAttributeTransportationType(ObjectHandle object,
                                           const AttributeHandleSet& attributes,
                                           TransportationHandle transportation);
    void changeInteractionTransportationType(InteractionClassHandle interaction,
                                             TransportationHandle transportation);
    void requestObjectAttributeValueUpdate(ObjectHandle object,
                                           const AttributeHandleSet& attributes);
    void requestClassAttributeValueUpdate(ObjectClassHandle objectClass,
                                          const AttributeHandleSet& attributes);

    // Ownership management. Only the two queries are supported.
    void queryAttributeOwnership(ObjectHandle object, AttributeHandle attribute);
    Boolean isAttributeOwnedByFederate(ObjectHandle object, AttributeHandle attribute);
    void unconditionalAttributeOwnershipDivestiture(ObjectHandle object,
                                                    const AttributeHandleSet& attributes);
    void negotiatedAttributeOwnershipDivestiture(ObjectHandle object,
                                                 const AttributeHandleSet& attributes,
                                                 const char* tag);
    void attributeOwnershipAcquisition(ObjectHandle object, const AttributeHandleSet& attributes,
                                       const char* tag);
    void attributeOwnershipAcquisitionIfAvailable(ObjectHandle object,
                                                  const AttributeHandleSet& attributes);
    AttributeHandleSet* attributeOwnershipReleaseResponse(ObjectHandle object,
                                                          const AttributeHandleSet& attributes);
    void cancelNegotiatedAttributeOwnershipDivestiture(ObjectHandle object,
                                                       const AttributeHandleSet& attributes);
    void cancelAttributeOwnershipAcquisition(ObjectHandle object,
                                             const AttributeHandleSet& attributes);

    // Time management
    void enableTimeRegulation(const FedTime& time, const FedTime& lookahead);
    void disableTimeRegulation();
    void enableTimeConstrained();
    void disableTimeConstrained();
    void timeAdvanceRequest(const FedTime& time);
    void timeAdvanceRequestAvailable(const FedTime& time);
    void nextEventRequest(const FedTime& time);
    void nextEventRequestAvailable(const FedTime& time);
    void flushQueueRequest(const FedTime& time);
    void enableAsynchronousDelivery();
    void disableAsynchronousDelivery();
    void queryLBTS(FedTime& result);
    void queryFederateTime(FedTime& result);
    void queryMinNextEventTime(FedTime& result);
    void modifyLookahead(const FedTime& lookahead);
    void queryLookahead(FedTime& result);
    void retract(EventRetractionHandle message);
    void changeAttributeOrderType(ObjectHandle object, const AttributeHandleSet& attributes,
                                  OrderingHandle ordering);
    void changeInteractionOrderType(InteractionClassHandle interaction, OrderingHandle ordering);

    // Data distribution management. None of it is supported.
    Region* createRegion(SpaceHandle space, ULong extents);
    void notifyAboutRegionModification(Region& region);
    void deleteRegion(Region* region);
    ObjectHandle registerObjectInstanceWithRegion(ObjectClassHandle objectClass,
                                                  AttributeHandle attributes[], Region* regions[],
                                                  ULong count);
    ObjectHandle registerObjectInstanceWithRegion(ObjectClassHandle objectClass, const char* name,
                                                  AttributeHandle attributes[], Region* regions[],
                                                  ULong count);
    void associateRegionForUpdates(Region& region, ObjectHandle object,
                                   const AttributeHandleSet& attributes);
    void unassociateRegionForUpdates(Region& region, ObjectHandle object);
    void subscribeObjectClassAttributesWithRegion(ObjectClassHandle objectClass, Region& region,
                                                  const AttributeHandleSet& attributes,
                                                  Boolean active = RTI_TRUE);
    void unsubscribeObjectClassWithRegion(ObjectClassHandle objectClass, Region& region);
    void subscribeInteractionClassWithRegion(InteractionClassHandle interaction, Region& region,
                                             Boolean active = RTI_TRUE);
    void unsubscribeInteractionClassWithRegion(InteractionClassHandle interaction, Region& region);
    void sendInteractionWithRegion(InteractionClassHandle interaction,
                                   const ParameterHandleValuePairSet& values, const char* tag,
                                   const Region& region);
    EventRetractionHandle sendInteractionWithRegion(InteractionClassHandle interaction,
                                                    const ParameterHandleValuePairSet& values,
                                                    const FedTime& time, const char* tag,
                                                    const Region& region);
    void requestClassAttributeValueUpdateWithRegion(ObjectClassHandle objectClass,
                                                    const AttributeHandleSet& attributes,
                                                    const Region& region);
    RegionToken getRegionToken(Region* region);
    Region* getRegion(RegionToken token);

    // Support services. A returned name belongs to the caller, who frees it with delete[].
    ObjectClassHandle getObjectClassHandle(const char* name);
    char* getObjectClassName(ObjectClassHandle objectClass);
    AttributeHandle getAttributeHandle(const char* name, ObjectClassHandle objectClass);
    char* getAttributeName(AttributeHandle attribute, ObjectClassHandle objectClass);
    InteractionClassHandle getInteractionClassHandle(const char* name);
    char* getInteractionClassName(InteractionClassHandle interaction);
    ParameterHandle getParameterHandle(const char* name, InteractionClassHandle interaction);
    char* getParameterName(ParameterHandle parameter, InteractionClassHandle interaction);
    ObjectHandle getObjectInstanceHandle(const char* name);
    char* getObjectInstanceName(ObjectHandle object);
    ObjectClassHandle getObjectClass(ObjectHandle object);
    SpaceHandle getRoutingSpaceHandle(const char* name);
    char* getRoutingSpaceName(SpaceHandle space);
    DimensionHandle getDimensionHandle(const char* name, SpaceHandle space);
    char* getDimensionName(DimensionHandle dimension, SpaceHandle space);
    SpaceHandle getAttributeRoutingSpaceHandle(AttributeHandle attribute,
                                               ObjectClassHandle objectClass);
    SpaceHandle getInteractionRoutingSpaceHandle(InteractionClassHandle interaction);
    TransportationHandle getTransportationHandle(const char* name);
    char* getTransportationName(TransportationHandle transportation);
    OrderingHandle getOrderingHandle(const char* name);
    char* getOrderingName(OrderingHandle ordering);
    void enableClassRelevanceAdvisorySwitch();
    void disableClassRelevanceAdvisorySwitch();
    void enableAttributeRelevanceAdvisorySwitch();
    void disableAttributeRelevanceAdvisorySwitch();
    void enableAttributeScopeAdvisorySwitch();
    void disableAttributeScopeAdvisorySwitch();
    void enableInteractionRelevanceAdvisorySwitch();
    void disableInteractionRelevanceAdvisorySwitch();

private:
    void* client_;
    // Other RTIs' ambassadors are two pointers long.
    void* spare_;
};
