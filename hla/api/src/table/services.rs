//! The services of `RTI::RTIambassador`.

table! {
    /// A member function of `RTI::RTIambassador`. An overload that takes a time ends in `At`.
    Service {
        // The ambassador itself
        Construct: Life "RTIambassador" ();
        Destruct: Life "~RTIambassador" ();
        Tick: Tick "tick" () -> Bool;
        TickFor: Tick "tick" (Seconds, Seconds) -> Bool;
        // CERTI alone has these two.
        Tick2: Tick "tick2" () -> Bool;
        TickKernel: Tick "__tick_kernel" (Bool, Seconds, Seconds) -> Bool;

        // Federation management
        CreateFederationExecution: Change "createFederationExecution" (Text, Text);
        DestroyFederationExecution: Change "destroyFederationExecution" (Text);
        JoinFederationExecution: Life "joinFederationExecution" (Text, Text, Ambassador) -> Handle;
        ResignFederationExecution: Life "resignFederationExecution" (Resign);
        RegisterFederationSynchronizationPoint: Change "registerFederationSynchronizationPoint" (Text, Text);
        RegisterFederationSynchronizationPointFor: Change "registerFederationSynchronizationPoint" (Text, Text, Federates);
        SynchronizationPointAchieved: Change "synchronizationPointAchieved" (Text);
        RequestFederationSave: Change "requestFederationSave" (Text);
        RequestFederationSaveAt: Change "requestFederationSave" (Text, Time);
        FederateSaveBegun: Save "federateSaveBegun" ();
        FederateSaveComplete: Save "federateSaveComplete" ();
        FederateSaveNotComplete: Save "federateSaveNotComplete" ();
        RequestFederationRestore: Change "requestFederationRestore" (Text);
        FederateRestoreComplete: Save "federateRestoreComplete" ();
        FederateRestoreNotComplete: Save "federateRestoreNotComplete" ();

        // Declaration management
        PublishObjectClass: Change "publishObjectClass" (Handle, Attributes);
        UnpublishObjectClass: Change "unpublishObjectClass" (Handle);
        PublishInteractionClass: Change "publishInteractionClass" (Handle);
        UnpublishInteractionClass: Change "unpublishInteractionClass" (Handle);
        SubscribeObjectClassAttributes: Change "subscribeObjectClassAttributes" (Handle, Attributes, Bool);
        UnsubscribeObjectClass: Change "unsubscribeObjectClass" (Handle);
        SubscribeInteractionClass: Change "subscribeInteractionClass" (Handle, Bool);
        UnsubscribeInteractionClass: Change "unsubscribeInteractionClass" (Handle);

        // Object management
        RegisterObjectInstance: Change "registerObjectInstance" (Handle) -> Handle;
        RegisterObjectInstanceNamed: Change "registerObjectInstance" (Handle, Text) -> Handle;
        UpdateAttributeValues: Change "updateAttributeValues" (Handle, AttributeValues, Text);
        UpdateAttributeValuesAt: Change "updateAttributeValues" (Handle, AttributeValues, Time, Text) -> Retraction;
        SendInteraction: Change "sendInteraction" (Handle, ParameterValues, Text);
        SendInteractionAt: Change "sendInteraction" (Handle, ParameterValues, Time, Text) -> Retraction;
        DeleteObjectInstance: Change "deleteObjectInstance" (Handle, Text);
        DeleteObjectInstanceAt: Change "deleteObjectInstance" (Handle, Time, Text) -> Retraction;
        LocalDeleteObjectInstance: Change "localDeleteObjectInstance" (Handle);
        ChangeAttributeTransportationType: Change "changeAttributeTransportationType" (Handle, Attributes, Handle);
        ChangeInteractionTransportationType: Change "changeInteractionTransportationType" (Handle, Handle);
        RequestObjectAttributeValueUpdate: Change "requestObjectAttributeValueUpdate" (Handle, Attributes);
        RequestClassAttributeValueUpdate: Change "requestClassAttributeValueUpdate" (Handle, Attributes);

        // Ownership management
        UnconditionalAttributeOwnershipDivestiture: Change "unconditionalAttributeOwnershipDivestiture" (Handle, Attributes);
        NegotiatedAttributeOwnershipDivestiture: Change "negotiatedAttributeOwnershipDivestiture" (Handle, Attributes, Text);
        AttributeOwnershipAcquisition: Change "attributeOwnershipAcquisition" (Handle, Attributes, Text);
        AttributeOwnershipAcquisitionIfAvailable: Change "attributeOwnershipAcquisitionIfAvailable" (Handle, Attributes);
        AttributeOwnershipReleaseResponse: Change "attributeOwnershipReleaseResponse" (Handle, Attributes) -> NewAttributes;
        CancelNegotiatedAttributeOwnershipDivestiture: Change "cancelNegotiatedAttributeOwnershipDivestiture" (Handle, Attributes);
        CancelAttributeOwnershipAcquisition: Change "cancelAttributeOwnershipAcquisition" (Handle, Attributes);
        // Not a query, because it is answered by a callback.
        QueryAttributeOwnership: Change "queryAttributeOwnership" (Handle, Handle);
        IsAttributeOwnedByFederate: Query "isAttributeOwnedByFederate" (Handle, Handle) -> Bool;

        // Time management
        EnableTimeRegulation: Change "enableTimeRegulation" (Time, Time);
        DisableTimeRegulation: Change "disableTimeRegulation" ();
        EnableTimeConstrained: Change "enableTimeConstrained" ();
        DisableTimeConstrained: Change "disableTimeConstrained" ();
        TimeAdvanceRequest: Advance "timeAdvanceRequest" (Time);
        TimeAdvanceRequestAvailable: Advance "timeAdvanceRequestAvailable" (Time);
        NextEventRequest: Advance "nextEventRequest" (Time);
        NextEventRequestAvailable: Advance "nextEventRequestAvailable" (Time);
        FlushQueueRequest: Advance "flushQueueRequest" (Time);
        EnableAsynchronousDelivery: Change "enableAsynchronousDelivery" ();
        DisableAsynchronousDelivery: Change "disableAsynchronousDelivery" ();
        QueryLbts: Query "queryLBTS" (TimeOut);
        QueryFederateTime: Query "queryFederateTime" (TimeOut);
        QueryMinNextEventTime: Query "queryMinNextEventTime" (TimeOut);
        ModifyLookahead: Change "modifyLookahead" (Time);
        QueryLookahead: Query "queryLookahead" (TimeOut);
        Retract: Change "retract" (Retraction);
        ChangeAttributeOrderType: Change "changeAttributeOrderType" (Handle, Attributes, Handle);
        ChangeInteractionOrderType: Change "changeInteractionOrderType" (Handle, Handle);

        // Data distribution management
        CreateRegion: Change "createRegion" (Space, Handle) -> RegionPointer;
        NotifyAboutRegionModification: Change "notifyAboutRegionModification" (Region);
        DeleteRegion: Change "deleteRegion" (RegionPointer);
        RegisterObjectInstanceWithRegion: Change "registerObjectInstanceWithRegion" (Handle, AttributeArray, RegionArray, Handle) -> Handle;
        RegisterObjectInstanceWithRegionNamed: Change "registerObjectInstanceWithRegion" (Handle, Text, AttributeArray, RegionArray, Handle) -> Handle;
        AssociateRegionForUpdates: Change "associateRegionForUpdates" (Region, Handle, Attributes);
        UnassociateRegionForUpdates: Change "unassociateRegionForUpdates" (Region, Handle);
        SubscribeObjectClassAttributesWithRegion: Change "subscribeObjectClassAttributesWithRegion" (Handle, Region, Attributes, Bool);
        UnsubscribeObjectClassWithRegion: Change "unsubscribeObjectClassWithRegion" (Handle, Region);
        SubscribeInteractionClassWithRegion: Change "subscribeInteractionClassWithRegion" (Handle, Region, Bool);
        UnsubscribeInteractionClassWithRegion: Change "unsubscribeInteractionClassWithRegion" (Handle, Region);
        SendInteractionWithRegion: Change "sendInteractionWithRegion" (Handle, ParameterValues, Text, ConstRegion);
        SendInteractionWithRegionAt: Change "sendInteractionWithRegion" (Handle, ParameterValues, Time, Text, ConstRegion) -> Retraction;
        RequestClassAttributeValueUpdateWithRegion: Change "requestClassAttributeValueUpdateWithRegion" (Handle, Attributes, ConstRegion);

        // Support services
        GetObjectClassHandle: Query "getObjectClassHandle" (Text) -> Handle;
        GetObjectClassName: Query "getObjectClassName" (Handle) -> NewText;
        GetAttributeHandle: Query "getAttributeHandle" (Text, Handle) -> Handle;
        GetAttributeName: Query "getAttributeName" (Handle, Handle) -> NewText;
        GetInteractionClassHandle: Query "getInteractionClassHandle" (Text) -> Handle;
        GetInteractionClassName: Query "getInteractionClassName" (Handle) -> NewText;
        GetParameterHandle: Query "getParameterHandle" (Text, Handle) -> Handle;
        GetParameterName: Query "getParameterName" (Handle, Handle) -> NewText;
        GetObjectInstanceHandle: Query "getObjectInstanceHandle" (Text) -> Handle;
        GetObjectInstanceName: Query "getObjectInstanceName" (Handle) -> NewText;
        GetRoutingSpaceHandle: Query "getRoutingSpaceHandle" (Text) -> Space;
        GetRoutingSpaceName: Query "getRoutingSpaceName" (Space) -> NewText;
        GetDimensionHandle: Query "getDimensionHandle" (Text, Space) -> Handle;
        GetDimensionName: Query "getDimensionName" (Handle, Space) -> NewText;
        GetAttributeRoutingSpaceHandle: Query "getAttributeRoutingSpaceHandle" (Handle, Handle) -> Space;
        GetObjectClass: Query "getObjectClass" (Handle) -> Handle;
        GetInteractionRoutingSpaceHandle: Query "getInteractionRoutingSpaceHandle" (Handle) -> Space;
        GetTransportationHandle: Query "getTransportationHandle" (Text) -> Handle;
        GetTransportationName: Query "getTransportationName" (Handle) -> NewText;
        GetOrderingHandle: Query "getOrderingHandle" (Text) -> Handle;
        GetOrderingName: Query "getOrderingName" (Handle) -> NewText;
        GetRegionToken: Query "getRegionToken" (RegionPointer) -> Handle;
        GetRegion: Query "getRegion" (Handle) -> RegionPointer;
        EnableClassRelevanceAdvisorySwitch: Change "enableClassRelevanceAdvisorySwitch" ();
        DisableClassRelevanceAdvisorySwitch: Change "disableClassRelevanceAdvisorySwitch" ();
        EnableAttributeRelevanceAdvisorySwitch: Change "enableAttributeRelevanceAdvisorySwitch" ();
        DisableAttributeRelevanceAdvisorySwitch: Change "disableAttributeRelevanceAdvisorySwitch" ();
        EnableAttributeScopeAdvisorySwitch: Change "enableAttributeScopeAdvisorySwitch" ();
        DisableAttributeScopeAdvisorySwitch: Change "disableAttributeScopeAdvisorySwitch" ();
        EnableInteractionRelevanceAdvisorySwitch: Change "enableInteractionRelevanceAdvisorySwitch" ();
        DisableInteractionRelevanceAdvisorySwitch: Change "disableInteractionRelevanceAdvisorySwitch" ();
    }
}
